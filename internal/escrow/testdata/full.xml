<?xml version="1.0" encoding="UTF-8"?>
<deposit type="FULL" id="1" xmlns="urn:ietf:params:xml:ns:rde-1.0"
  xmlns:d="urn:ietf:params:xml:ns:rdeDomain-1.0" xmlns:h="urn:ietf:params:xml:ns:rdeHost-1.0"
  xmlns:c="urn:ietf:params:xml:ns:rdeContact-1.0" xmlns:r="urn:ietf:params:xml:ns:rdeRegistrar-1.0"
  xmlns:n="urn:ietf:params:xml:ns:rdeNNDN-1.0" xmlns:s="urn:ietf:params:xml:ns:secDNS-1.1"
  xmlns:e="urn:ietf:params:xml:ns:domain-1.0" xmlns:p="urn:ietf:params:xml:ns:contact-1.0">
  <watermark>2024-01-07T00:00:00Z</watermark>
  <rdeMenu><version>1.0</version><objURI>urn:ietf:params:xml:ns:rdeDomain-1.0</objURI></rdeMenu>
  <contents>
    <header xmlns="urn:ietf:params:xml:ns:rdeHeader-1.0">
      <tld>example</tld>
      <count uri="urn:ietf:params:xml:ns:rdeDomain-1.0">4
      </count>
      <count uri="urn:ietf:params:xml:ns:rdeDomain-1.0" rcdn="co.example">0</count>
    </header>
    <d:domain>
      <d:name>NIC.example</d:name><d:roid>D1-OTHER</d:roid><d:status s="ok"/>
      <d:registrant>OWN-1</d:registrant>
      <d:ns>
        <e:hostAttr><e:hostName>ns1.nic.example</e:hostName><e:hostAddr>192.0.2.53</e:hostAddr></e:hostAttr>
        <e:hostAttr><e:hostName>ns.far.test</e:hostName></e:hostAttr>
      </d:ns>
      <d:clID>Reg_One</d:clID><d:crDate>2001-01-01T00:00:00Z</d:crDate><d:exDate>2099-01-01T00:00:00Z</d:exDate>
      <d:secDNS><s:keyData><s:flags>257</s:flags><s:protocol>3</s:protocol><s:alg>13</s:alg>
        <s:pubKey>GojIhhXUN/u4v54ZQqGSnyhWJwaubCvTmeexv7bR6edb
          krSqQpF64cYbcB7wNcP+e+MAnLr+Wi9xMWyQLc8NAA==</s:pubKey></s:keyData></d:secDNS>
    </d:domain>
    <d:domain>
      <d:name>late.example</d:name><d:roid>D2-OTHER</d:roid><d:status s="ok"/>
      <d:contact type="tech">OWN-1</d:contact>
      <d:ns><e:hostObj>ns.orphan.example</e:hostObj><e:hostObj>ns.far.test</e:hostObj></d:ns>
      <d:clID>two</d:clID><d:crDate>2001-01-01T00:00:00Z</d:crDate><d:exDate>2020-02-29T12:00:00.5+01:00</d:exDate>
      <d:secDNS><s:dsData><s:keyTag>1</s:keyTag><s:alg>8</s:alg><s:digestType>1</s:digestType>
        <s:digest>00112233445566778899aabbccddeeff00112233</s:digest></s:dsData></d:secDNS>
    </d:domain>
    <d:domain>
      <d:name>gone.example</d:name><d:roid>D3-OTHER</d:roid><d:status s="pendingDelete"/><d:rgpStatus s="pendingRestore"/>
      <d:clID>two</d:clID><d:crDate>2001-01-01T00:00:00Z</d:crDate><d:exDate>2024-01-01T00:00:00Z</d:exDate>
    </d:domain>
    <d:domain>
      <d:name>applied.example</d:name><d:roid>D4-OTHER</d:roid><d:status s="pendingCreate"/>
      <d:clID>two</d:clID><d:crDate>2024-01-01T00:00:00Z</d:crDate>
    </d:domain>
    <h:host><h:name>ns.orphan.example</h:name><h:roid>H1-OTHER</h:roid><h:status s="ok"/><h:addr>192.0.2.1</h:addr><h:clID>two</h:clID></h:host>
    <c:contact>
      <c:id>OWN-1</c:id><c:roid>C1-OTHER</c:roid><c:status s="linked"/>
      <c:postalInfo type="loc"><p:name>Zoë Müller</p:name><p:addr><p:city>Town</p:city><p:cc>DE</p:cc></p:addr></c:postalInfo>
      <c:email>one@mail.test</c:email><c:clID>Reg_One</c:clID>
    </c:contact>
    <c:contact>
      <c:id>own-1</c:id><c:roid>C2-OTHER</c:roid><c:status s="ok"/>
      <c:postalInfo type="int"><p:name>Second</p:name><p:addr><p:city>Town</p:city><p:cc>DE</p:cc></p:addr></c:postalInfo>
      <c:email>two@mail.test</c:email><c:clID>two</c:clID>
    </c:contact>
    <r:registrar><r:id>Reg_One</r:id><r:name>Reg One</r:name></r:registrar>
    <r:registrar><r:id>two</r:id><r:name>Two</r:name><r:status>terminated</r:status></r:registrar>
    <n:NNDN><n:aName>withheld.example</n:aName><n:nameState>withheld</n:nameState></n:NNDN>
    <policy xmlns="urn:ietf:params:xml:ns:rdePolicy-1.0" scope="//deposit/contents/d:domain" element="d:crDate"/>
  </contents>
</deposit>
