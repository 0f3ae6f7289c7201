"""What `import skylease` offers to notebooks and scripts."""
