"""What changes a row's meaning in any table: its status, its unit, and columns that go unread."""
