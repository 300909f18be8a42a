"""What the pages with a player share: sound and pictures, styles and scripts."""
