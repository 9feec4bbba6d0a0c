"""The years lived in an interval by those who die in it. The gate needs these rules too, to recognise them."""
