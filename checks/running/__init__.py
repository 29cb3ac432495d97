"""Running checks so that none can hang, crash or outlive the rest."""
