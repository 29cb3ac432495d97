"""The steps of the derivation that concern messages and updates."""
