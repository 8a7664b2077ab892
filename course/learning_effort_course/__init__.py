"""Slides, homework and marking for a course on the book. Its public interface is its command."""
