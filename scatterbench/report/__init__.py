"""Tables, the verdict and the HTML page, all made from stored results."""
