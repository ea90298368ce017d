"""What is stored in an AiiDA profile, and how to find it again."""
