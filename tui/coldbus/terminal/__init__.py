"""Getting a Textual app onto a slow or plain terminal."""
