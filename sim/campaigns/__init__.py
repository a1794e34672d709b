"""A file for each kind of campaign, and the totals that they share."""
