"""An invented grocery chain, for trying freshlot out."""
