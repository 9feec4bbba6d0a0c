"""What age labels mean: each by its words, and all together by the ladder that their numbers form."""
