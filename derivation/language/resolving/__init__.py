"""From syntax trees to terms. Each name gets one meaning, or the formula gets none."""
