"""Why a request doesn't fit, worked out from the finished placement."""
