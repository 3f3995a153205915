"""Why a run stopped."""
