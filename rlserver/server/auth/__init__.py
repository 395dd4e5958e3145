"""Who gets in, how many, and the record of what they did."""
