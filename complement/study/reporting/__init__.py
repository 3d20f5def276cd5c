"""What a study tells of itself: its status, its progress and its MLflow run."""
