"""Each survey's files, codes and design become a Design."""
