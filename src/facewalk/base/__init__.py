"""What every layer needs: errors, exact numbers and the time budget."""
