"""What every layer shares: errors, results, tables, files and figures."""
