# Takes contacts, hosts and a signed name through their life with Net::EPP::Simple, and asks dig at each step.
# It runs in the folder with the registrars' credentials, and saves there each frame that it receives.
use strict;
use utf8;
use Test::More;

my ($epp_port, $dns_port) = @ARGV;
my ($name, $glue, $outside) = ('kiwi.example', 'ns1.kiwi.example', 'ns1.host.test');

package Recording {
    use parent 'Net::EPP::Simple';
    my $count;

    sub get_return_value {
        my ($self, $xml) = @_;
        open(my $file, '>:raw', 'frame-' . ++$count . '.xml') or die $!;
        print $file $xml;
        return $self->SUPER::get_return_value($xml);
    }
}

sub login {
    my ($id, %options) = @_;
    open(my $file, '<', "$id.password") or die $!;
    chomp(my $password = <$file>);
    return Recording->new(
        host => '127.0.0.1', port => $epp_port, user => $id, pass => $password, cert => "$id.crt", key => "$id.pem",
        verify => 1, ca_file => 'ca.crt', load_config => 0, timeout => 80, %options);
}

# gets checks the result code of the call that is its second argument.
sub gets {
    my ($code, $result) = @_;
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    is($Net::EPP::Simple::Code, $code) or diag($Net::EPP::Simple::Error);
    return $result;
}

sub dig { return `dig \@127.0.0.1 -p $dns_port +norec +nosplit +dnssec @_` =~ s/[ \t]+/ /gr }

# extended sends a frame with an extension, for which Net::EPP::Simple has no method.
sub extended {
    my ($client, $frame, $xml) = @_;
    my $extension = $frame->createElement('extension');
    $extension->appendChild($frame->importNode(XML::LibXML->load_xml(string => $xml)->documentElement));
    $frame->command->insertBefore($extension, $frame->clTRID);
    return $client->request($frame)->code;
}

sub update_frame {
    my $frame = Net::EPP::Frame::Command::Update::Domain->new;
    $frame->setDomain($name);
    return $frame;
}

my $digest = '0123456789ABCDEF' x 4;
my $secdns = 'xmlns="urn:ietf:params:xml:ns:secDNS-1.1"';
sub ds { return "<dsData><keyTag>$_[0]</keyTag><alg>13</alg><digestType>2</digestType><digest>$digest</digest></dsData>" }

ok(!login('alpha', cert => undef), 'no certificate');
ok(!gets(2200, scalar login('alpha', cert => 'beta.crt', key => 'beta.pem')), "another registrar's certificate");
$@ = '';    # Net::EPP takes an old error for a new one
my $alpha = login('alpha') or die $Net::EPP::Simple::Error;
my $beta  = login('beta')  or die $Net::EPP::Simple::Error;

# Create.
my %address = (street => ['1 Road'], city => 'Tokyo', sp => '', pc => '100', cc => 'JP');
is($alpha->check_contact('holder'), 1);
gets(1000, $alpha->create_contact({
    id => 'holder', voice => '+81.355550100', fax => '', email => 'holder@mail.test', authInfo => 's3cret-contact',
    postalInfo => {int => {name => 'Test Holder', org => '', addr => \%address}, loc => {name => '試験', org => '', addr => \%address}},
}));
gets(1000, $alpha->update_contact({id => 'holder', chg => {email => 'new@mail.test'}}));
my $contact = $alpha->contact_info('holder');
is_deeply([$contact->{email}, $contact->{postalInfo}{loc}{name}], ['new@mail.test', '試験']);
gets(1000, $alpha->create_host({name => $outside, addrs => []}));
is($alpha->check_domain($name), 1);
like(dig($name), qr/NXDOMAIN/);
gets(1000, $alpha->create_domain({name => $name, period => 2, ns => [$outside], registrant => 'holder', contacts => {tech => 'holder'}, authInfo => ''}));
is($beta->check_domain($name), 0);
like(dig($name), qr/$name\. 3600 IN NS $outside/);

# Glue and keys.
gets(1000, $alpha->create_host({name => $glue, addrs => [{ip => '192.0.2.1', version => 'v4'}]}));
is($beta->check_host($glue), 0);
gets(1000, $alpha->update_domain({name => $name, add => {ns => [$glue]}}));
like(dig($name), qr/$glue\. 3600 IN A 192\.0\.2\.1/);
gets(1000, $alpha->update_host({name => $glue, add => {addrs => [{ip => '2001:db8::1', version => 'v6'}]}, rem => {addrs => [{ip => '192.0.2.1', version => 'v4'}]}}));
like(dig($name), qr/$glue\. 3600 IN AAAA 2001:db8::1/);
unlike(dig($name), qr/192\.0\.2\.1/);
is(extended($alpha, update_frame(), "<update $secdns><add>" . ds(1) . '</add></update>'), 1000);
like(dig("DS $name"), qr/IN DS 1 13 2 $digest.*IN RRSIG DS/s);
is(extended($alpha, update_frame(), "<update $secdns><rem>" . ds(1) . '</rem><add>' . ds(2) . '</add></update>'), 1000);
unlike(dig("DS $name"), qr/IN DS 1 /);
is_deeply($alpha->domain_info($name)->{DS}, ["2 13 2 $digest"]);

# Hold and renew.
gets(1000, $alpha->update_domain({name => $name, add => {status => ['clientHold']}}));
like(dig("TXT $name"), qr/"status=hold"/);
gets(1000, $alpha->update_domain({name => $name, rem => {status => ['clientHold']}}));
like(dig($name), qr/IN NS $glue/);
my $expires = substr($alpha->domain_info($name)->{exDate}, 0, 10);
gets(1000, $alpha->renew_domain({name => $name, cur_exp_date => $expires, period => 1}));
my $year = substr($expires, 0, 4) + 1;
like(dig('TXT kiwi._owner.example'), qr/"registrar=alpha".*"expires=$year-/);

# Transfer.
gets(1000, $alpha->update_domain({name => $name, chg => {authInfo => 's3cret-name'}}));
gets(2202, scalar $beta->domain_transfer_request($name, 'a guess', 1));
is($beta->domain_info($name, 's3cret-name')->{registrant}, 'holder');
gets(1001, $beta->domain_transfer_request($name, 's3cret-name', 1));
gets(1000, $alpha->domain_transfer_reject($name));
gets(1001, $beta->domain_transfer_request($name, 's3cret-name', 0));
gets(1000, $beta->domain_transfer_cancel($name));
gets(1001, $beta->domain_transfer_request($name, 's3cret-name', 1));
is($alpha->domain_transfer_query($name)->{trStatus}, 'pending');
like(dig('TXT kiwi._owner.example'), qr/"registrar=alpha"/);
gets(1000, $alpha->domain_transfer_approve($name));
like(dig('TXT kiwi._owner.example'), qr/"registrar=beta"/);
like(dig($name), qr/IN NS $glue.*IN DS 2 13 2 $digest.*IN AAAA 2001:db8::1/s);
is($beta->host_info($glue)->{clID}, 'beta');
gets(1001, $beta->contact_transfer_request('holder', 's3cret-contact'));
gets(1000, $alpha->contact_transfer_approve('holder'));
is($beta->contact_transfer_query('holder')->{trStatus}, 'clientApproved');
gets(1000, $beta->update_domain({name => $name, chg => {registrant => 'holder'}}));

my @steps;
while ((my $message = $alpha->request(Net::EPP::Frame::Command::Poll::Req->new))->code == 1301) {
    push @steps, $message->getElementsByLocalName('trStatus')->string_value;
    my $ack = Net::EPP::Frame::Command::Poll::Ack->new;
    $ack->setMsgID($message->getElementsByLocalName('msgQ')->shift->getAttribute('id'));
    is($alpha->request($ack)->code, 1000) or last;
}
is("@steps", 'pending clientRejected pending clientCancelled pending clientApproved pending clientApproved');

# Delete, restore, and take apart.
gets(2201, scalar $alpha->delete_domain($name));
gets(1001, $beta->delete_domain($name));
like(dig("TXT $name"), qr/"status=redemption"/);
is(extended($beta, update_frame(), '<update xmlns="urn:ietf:params:xml:ns:rgp-1.0"><restore op="request"/></update>'), 1000);
like(dig($name), qr/IN NS $glue.*IN DS 2 13 2/s);
gets(2305, scalar $beta->delete_host($glue));
gets(2305, scalar $beta->delete_contact('holder'));
gets(1000, $beta->update_domain({name => $name, rem => {ns => [$glue]}, chg => {registrant => ''}}));
gets(1000, $beta->delete_host($glue));
unlike(dig($name), qr/$glue/);
gets(1000, $beta->delete_contact('holder'));
gets(1000, $alpha->delete_host($outside));
like(dig($name), qr/IN NS $outside/);

# A name that is signed from its start, and free again at once in its add grace.
my $create = Net::EPP::Frame::Command::Create::Domain->new;
$create->setDomain('lime.example');
$create->setNS($outside);
$create->setAuthInfo('');
is(extended($beta, $create, "<create $secdns>" . ds(3) . '</create>'), 1000);
like(dig('DS lime.example'), qr/IN DS 3 13 2 $digest.*IN RRSIG DS/s);
gets(1000, $beta->delete_domain('lime.example'));
like(dig('lime.example'), qr/NXDOMAIN/);

ok($_->logout) for $alpha, $beta;
done_testing;
