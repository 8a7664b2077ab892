"""Execute the chapters, keep their outputs, and compare one run with another."""
