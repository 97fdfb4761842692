"""What `group_structure=` takes, one kind a file: from the user's labels to numbered levels."""
