"""The `meshprice` command."""
