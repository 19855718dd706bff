package master

import (
	"errors"
	"fmt"
	"testing"

	"github.com/shared-tld/stld/reserve"
)

func TestAFullQueueAdmitsOnlyANewRegistrar(t *testing.T) {
	for size, most := range map[int]int{100: 8192, 64 << 10: 1024} {
		q, raw := newQueue(), make([]byte, size)
		add := func(registrar int) error {
			r := &request{update: reserve.Update{By: reserve.RegistrarID(fmt.Sprint(registrar))}}
			r.update.Evidence.Raw = raw
			return q.add(r)
		}
		admitted := 0
		for admitted <= most && add(admitted%100) == nil {
			admitted++
		}
		if first, second := add(100), add(100); admitted != most || first != nil || !errors.Is(second, ErrBusy) {
			t.Errorf("%d updates of %d bytes were admitted; a new registrar got %v, and then %v", admitted, size, first, second)
		}
	}
}
