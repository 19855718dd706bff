package main

func metricsPart() part {
	return part{open: func(s *server) error {
		health := s.master.WriteError
		if s.cluster != nil {
			health = s.cluster.Health
		}
		return s.serveHTTP(&s.config.Metrics, s.metrics.Handler(s.master, s.nameserver, health), nil)
	}}
}
