"""The multiple decrement table and its errors."""
