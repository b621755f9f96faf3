"""What earlier nights did: the journal's entries, and the records that they vouch for."""
