"""What a shop recorded on earlier days, from which its likely stock is worked out."""
