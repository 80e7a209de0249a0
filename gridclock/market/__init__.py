"""A market beside the policy: day-ahead and real-time prices, and what each device is paid."""
