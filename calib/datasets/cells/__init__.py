"""One cell as text, as a number or as a time. Every step of reading uses these."""
