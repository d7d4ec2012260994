"""What f does far away and near its poles."""
