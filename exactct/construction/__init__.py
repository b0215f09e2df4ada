"""Tables built to given margins and associations (Teuscher 2022, section 6); sampling."""
