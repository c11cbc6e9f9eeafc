"""What requests may hold. The answers' shapes are in app.studies.views."""
