"""The pages that fill the screen."""
