"""What is asked, what genes mean and how they are scored."""
