"""Finding the nodes: names, ZooKeeper and ElastiCache."""
