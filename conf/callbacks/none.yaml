# Early stopping and the checkpoint are always there.
{}
