"""The certificate checker. It uses exact arithmetic and the model as read, and nothing of the solver."""
