"""The rules for `ax`. They lie here because the gate has to recognise them in a saved table."""
