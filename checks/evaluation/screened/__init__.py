"""Terms at many points at once, in float intervals."""
