"""What a store's runs come to: the statistics, tables and sentences of terminal and page."""
