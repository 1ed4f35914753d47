"""Any raw frame → complex measurement."""
