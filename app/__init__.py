"""What users touch: the HTTP API, the command line, and the processes behind `meshprice serve`."""
