"""One chip a file. Each class is named after its part, and is handed a bus and a select pin."""
