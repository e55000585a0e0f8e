"""What happened earlier: the recorder, its store, reports and exporters."""
