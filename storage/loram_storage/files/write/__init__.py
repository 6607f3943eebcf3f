"""Results as files for other tools. A name stays text in every one of them."""
