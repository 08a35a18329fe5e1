"""Read a PyPSA network, or optimise it with the post-outage limits that it needs."""
