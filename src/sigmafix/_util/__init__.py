"""What every package needs: errors, the time limit, wording, files and child processes."""
