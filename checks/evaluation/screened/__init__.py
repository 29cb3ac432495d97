"""Terms at many points at once, in rough numbers."""
