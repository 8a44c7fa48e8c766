"""Terminal text, figures and the HTML page. Nothing here prints or writes a file."""
