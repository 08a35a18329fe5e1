"""What a schedule means in money: shadow prices, the parts of a price, and who is paid what."""
